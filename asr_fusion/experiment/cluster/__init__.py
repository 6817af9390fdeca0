"""The processes of a job: starting its ranks, and their memory."""
