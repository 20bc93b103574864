"""What descriptors and their agreement prove. No fitted model can overrule it."""
