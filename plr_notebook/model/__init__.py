"""The model of the default analysis. docs/model.md has its equations and priors."""
