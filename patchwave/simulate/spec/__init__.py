"""What a spec may say (`sections`, `values`), what it may not (`checks`), and how it is read."""
