"""What any part may need while it runs: deadlines, waits, forks, progress and files."""
