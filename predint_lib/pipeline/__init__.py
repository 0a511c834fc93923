"""A run: its plan and files here, what each job does in `stages`, and how jobs are run in `runtime`."""
