"""Who lives in each country: names, ages, births and contacts."""
