"""The page on which people explore a result: `sweep report`, and a sweep's page on the service."""
