"""One run of the country model beside the plain SciPy one, and the default plan."""

import country_reference
from measure import command, seconds, show

from rubella.country.population.demography import national
from rubella.country.transmission.projection import Moment
from rubella.country.transmission.settings import Settings
from rubella.country.vaccination.programme import Programme
from rubella.country.vaccination.strategies import routine

demography, programme = national("IDN", 28.0, 6.3), Programme(routine(2025, 0.6, 9))
mine = seconds(lambda: Moment.endemic(demography, Settings()).run(programme, 151), 20)
peer = seconds(
    lambda: country_reference.project(
        demography, 5, 2100, lambda year, _: [((0, 1), [9], 0.6)] * (year >= 2025), settling=10
    ),
    2,
)
show("Indonesia, 1950 to 2100", f"{1e3 * mine:.1f} ms; SciPy {peer:.1f} s; {peer / mine:.0f}x")
show(
    "rubella plan Indonesia, with intervals and figures",
    "{:.1f} s, {:.0f} MB".format(*command("plan", "Indonesia")),
)
show(
    "187 countries, 8 strategies, 20 draws",
    "{:.0f} s, {:.0f} MB".format(*command("plan", "--all", "--draws", 20)),
)
