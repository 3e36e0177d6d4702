"""The strict reader of files that no layout claims: one plain table whose roles are clear."""
