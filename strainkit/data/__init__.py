"""What each kind of Dataset holds, and how it is checked."""
