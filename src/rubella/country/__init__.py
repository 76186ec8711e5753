"""The country model: demography, vaccination programmes, cohorts and the burden of CRS."""
