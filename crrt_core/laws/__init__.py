"""All about X given Z: families, a user's law, fitted laws, and cautions."""
