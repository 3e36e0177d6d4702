"""From a user's file to a checked frame. Nothing here knows of the store or of Prefect."""
