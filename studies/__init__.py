"""Long studies behind the shipped model and the docs' figures, each a command of its own."""
