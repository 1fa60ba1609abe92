"""The census model in which rates differ among years, and follow covariates."""
