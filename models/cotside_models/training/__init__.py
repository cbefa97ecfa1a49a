"""What every detector's training shares."""
