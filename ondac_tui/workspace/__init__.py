"""The use cases that the screen and the commands share."""
