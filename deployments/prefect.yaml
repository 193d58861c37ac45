# Deploys the lpf flow to a work pool. Copy this file, set the paths and the schedule, then:
#
#   prefect work-pool create lpf --type process
#   prefect --no-prompt deploy --prefect-file prefect.yaml --all
#   prefect automation create --from-file automations.yaml
#   prefect worker start --pool lpf
#
# The worker needs lpforecast installed, and no checkout.
name: lpf
prefect-version: "3.9"

deployments:
  - name: nightly
    entrypoint: lpforecast.forecast
    description: Forecasts, intervals and safety stock into the warehouse.
    pull:
      - prefect.deployments.steps.set_working_directory:
          directory: /srv/lpf
    parameters:
      inputs:
        - /srv/lpf/incoming/sales.csv
      # Named as in lpf.toml, which a deployment does not read.
      settings:
        store: /srv/lpf/store
        horizon: 12
        lead_time: 3
        service_level: 0.95
        # Everything is estimated again after seven new periods. The nights between are updates.
        retrain_after: 7
        prune: true
        timeout_minutes: 360
        # With daily sales, hold back the orders of a load that has stalled, and send the others on:
        # max_age_days: 3
        # publish_to: postgresql://planner@db.example.com/shop
    schedules:
      - cron: "30 2 * * *"
        timezone: Europe/London
    # The store's lock keeps runs apart. Prefect's limit would keep a dead run's slot, and block every later night.
    concurrency_limit: null
    work_pool:
      name: lpf
      job_variables:
        env:
          OPENBLAS_NUM_THREADS: "1"
          PYTHONSAFEPATH: "1"
          DO_NOT_TRACK: "1"
