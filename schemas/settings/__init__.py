"""The settings of a workspace: `tailcast.toml`, under the environment, under flags."""
