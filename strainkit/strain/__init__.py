"""What all strain methods share: the network, screening, tiles, validation and moment rates."""
