# The default study with each country's own rule book (docs/rule-books.md), beside the energy-only market.
name: rule-books
only: [EOM, rule-books, first-best]
scenarios:
  rule-books:
    design:
      zones:
        BE: {preset: belgium}
        DE: {preset: germany}
        FR: {preset: france}
        IT: {preset: italy}
        PL: {preset: poland}
