# Prefect automations that tell someone when a night goes wrong. Create a notification block in Prefect's UI, such as
# a Slack webhook or an email, put its id in the place of each row of zeros, and then:
#
#   prefect automation create --from-file automations.yaml
automations:
  - name: lpf has an alert
    trigger:
      type: event
      posture: Reactive
      expect: ["lpf.alert.*"]
    actions:
      - type: send-notification
        block_document_id: 00000000-0000-0000-0000-000000000000
        subject: "{{ event.event }}: {{ event.payload.count }} in run {{ event.payload.run_id }}"
        body: "{% for alert in event.payload.alerts %}{{ alert.unique_id or '' }} {{ alert.message }}\n{% endfor %}"

  - name: lpf's run failed or is late
    trigger:
      type: event
      posture: Reactive
      expect: [prefect.flow-run.Failed, prefect.flow-run.Crashed, prefect.flow-run.TimedOut, prefect.flow-run.Late]
      match_related: { prefect.resource.role: flow, prefect.resource.name: lpf }
    actions:
      - type: send-notification
        block_document_id: 00000000-0000-0000-0000-000000000000
        subject: "lpf: {{ event.event }}"
        body: "{{ event.resource.name }}: {{ event.resource['prefect.state-message'] }}"

  # A run that is stuck, or whose machine died, sends nothing. This one acts when seven hours pass without its end.
  - name: lpf's run is stuck
    trigger:
      type: event
      posture: Proactive
      after: [prefect.flow-run.Pending]
      expect: [prefect.flow-run.Completed, prefect.flow-run.Failed, prefect.flow-run.Crashed, prefect.flow-run.TimedOut, prefect.flow-run.Cancelled]
      match_related: { prefect.resource.role: flow, prefect.resource.name: lpf }
      for_each: [prefect.resource.id]
      within: 25200
    actions:
      - type: send-notification
        block_document_id: 00000000-0000-0000-0000-000000000000
        subject: "lpf: a run is stuck"
        body: "{{ event.resource.name }} started seven hours ago, and has not ended."
