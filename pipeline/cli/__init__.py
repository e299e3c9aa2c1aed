"""The command: its arguments, and what each action does."""
