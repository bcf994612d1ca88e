"""A Griffe extension that lets the API reference find the WaterTAP unit."""

import griffe


class IdaesBlocks(griffe.Extension):
    """Document an IDAES block under its public name.

    `@declare_process_block_class("Name")` creates the class `Name` only when the module is run, so
    a reading of the source finds just the decorated class, which has the docstring and the methods.
    """

    def on_class_members(self, *, cls: griffe.Class, **_: object) -> None:
        for decorator in cls.decorators:
            call = decorator.value
            if isinstance(call, griffe.ExprCall) and (
                call.canonical_name == "declare_process_block_class"
            ):
                name = str(call.arguments[0]).strip("'\"")
                block = griffe.Class(name, docstring=cls.docstring)
                for member in cls.members.values():
                    block.set_member(member.name, griffe.Alias(member.name, member))
                cls.module.set_member(name, block)
