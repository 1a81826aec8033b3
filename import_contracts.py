"""Two contracts for import-linter, which pyproject.toml switches on."""

from graphlib import CycleError, TopologicalSorter

from importlinter import Contract, ContractCheck, output


class _ListsFaults(Contract):
    def check(self, graph, verbose):
        faults = sorted(self.faults(graph))
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)


class FolderInterfaces(_ListsFaults):
    """A module is private to its folder. Code elsewhere imports from the folder's __init__.py."""

    def faults(self, graph):
        for module in graph.modules:
            if graph.find_children(module):
                continue
            folder = module.rpartition(".")[0]
            for importer in graph.find_modules_that_directly_import(module):
                if not f"{importer}.".startswith(f"{folder}."):
                    yield f"{importer} imports {module}; import the name from {folder}"


class NoCycles(_ListsFaults):
    """No module imports itself by way of others, not even inside a function."""

    def faults(self, graph):
        imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
        try:
            TopologicalSorter(imports).prepare()
        except CycleError as error:
            yield " imports ".join(reversed(error.args[1]))
