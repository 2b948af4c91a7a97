"""Monte Carlo tests of exponentiality against ageing."""
