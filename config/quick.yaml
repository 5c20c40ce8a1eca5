# A small study that passes through every model: `make quick`.
# It is small in zones and years, and keeps the default study's time steps, so its stores are valued as well as there.
# Three zones lack the imports that they have among ten, and eight weather years leave wide errors. The report shows them.

name: quick
title: France, Italy and Switzerland alone, to 2030
zones: [FR, IT, CH]
years: [2020, 2030]
only: [EOM, CRM-08-limit_low, first-best]
figures: []

states: {samples: 8, synthetic: {years: 8}}
adequacy: {samples: 8}
valuation:
  projects: [{technology: li_ion, power_mw: 10}]
  case: {samples: 4, products: [de_2024], year_with_reserve: false}
