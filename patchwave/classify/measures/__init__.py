"""The measurements behind the features: a module for each kind of evidence."""
