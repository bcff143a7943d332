"""What is believed about the product: laws, links, damage and targets."""
