"""What every step needs of its process: messages, errors, files, signals and settings."""
