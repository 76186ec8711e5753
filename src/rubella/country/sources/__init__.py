"""What tables say of a country, whoever published them."""
