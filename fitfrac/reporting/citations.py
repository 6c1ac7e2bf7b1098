"""The works that a report may cite, as they stand in its text: author, year and DOI."""

import re

OPERATORS = {
    "caputo": "Caputo 1967, doi:10.1111/j.1365-246X.1967.tb02303.x",
    "atangana-baleanu": "Atangana and Baleanu 2016, doi:10.2298/TSCI160111018A",
    "caputo-fabrizio": "Caputo and Fabrizio 2015, doi:10.12785/pfda/010201",
    "waiting-time": "Angstmann, Henry and McGann 2017, doi:10.3390/fractalfract1010011",
}
SUM_OF_EXPONENTIALS = "Jiang et al. 2017, doi:10.4208/cicp.OA-2016-0136"
NEXT_GENERATION = "van den Driessche and Watmough 2002, doi:10.1016/S0025-5564(02)00108-6"
CHAIN_LADDER = "Mack 1993, doi:10.2143/AST.23.2.2005092"
EMCEE = "Foreman-Mackey et al. 2013, doi:10.1086/670067"
R_HAT = "Vehtari et al. 2021, doi:10.1214/20-BA1221"
RANDOMISE_THEN_OPTIMISE = "Bardsley et al. 2014, doi:10.1137/140964023"
LMFIT = "Newville et al. 2014, doi:10.5281/zenodo.11813"
INTERVAL_SCORE = "Bracher et al. 2021, doi:10.1371/journal.pcbi.1008618"
COPULA_COUPLING = "Schefzik et al. 2013, doi:10.1214/13-STS443"

_OPENING = re.compile(r"[^:;()]{1,80} \d{4}, doi:10\.\S+?(?=[:,.;]?(?:\s|$))")


def cited_in(source: str) -> str:
    """Return the citation with which a disease profile's note on a figure opens, or else nothing."""
    found = _OPENING.match(source)
    return found[0] if found else ""
