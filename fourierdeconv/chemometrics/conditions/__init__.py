"""What each spectrum was measured at, and the numbers that follow it."""
