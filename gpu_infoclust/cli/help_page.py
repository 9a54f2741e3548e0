"""--help, with the options that most people need first and the others under headings."""

import click

_MAIN = ("output", "traits", "gene_sets", "covariates", "kind", "help")


class HeadedOption(click.Option):
    """An option that is listed under a heading."""

    heading = "Other options"


class HeadedCommand(click.Command):
    """Lists its options by heading, in the order in which the headings first occur."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        main = [each for name in _MAIN for each in options if each.name == name]
        sections = {"Main options": main}
        for option in options:
            if option not in main:
                heading = getattr(option, "heading", HeadedOption.heading)
                sections.setdefault(heading, []).append(option)
        sections |= {HeadedOption.heading: sections.pop(HeadedOption.heading, [])}
        for heading, own in sections.items():
            if records := list(filter(None, (each.get_help_record(ctx) for each in own))):
                with formatter.section(heading):
                    formatter.write_dl(records)
