repos:
  - repo: local
    hooks:
      - { id: lint, name: ruff check, entry: uv run ruff check --fix --force-exclude, language: system, types: [python] }
      - { id: format, name: ruff format, entry: uv run ruff format --force-exclude, language: system, types: [python] }
