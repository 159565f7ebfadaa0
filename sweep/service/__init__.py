"""The always-on service, and its client."""
