"""Making an edit: a form drafts it, its effect is worked out and shown, and then it is saved."""
