dist_doc_DATA += README.md docs/architecture.md docs/coming-from.md docs/deploying.md docs/limits.md
