"""What a scenario may hold, and the checks that it must pass."""
