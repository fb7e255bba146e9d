"""Commands that train and evaluate the classifier. They simulate, so they lie outside it."""
