"""The side of the service that runs on the user's machine."""
