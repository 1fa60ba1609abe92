"""The risk of extinction, and the sizes and diversity to come. Any analysis may use it."""
