"""The processes of a job: submitting it, starting its ranks, their devices, and their failures."""
