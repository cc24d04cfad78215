"""What the model, selector and query languages share: tokens and expressions."""
