"""A form for one call: who asks, with which arguments, ether and request parameters."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ondac_tui.model.context import BindingKey, Context
from ondac_tui.model.identity import address_book, show_identity
from ondac_tui.model.sample_request import sample_request
from ondac_tui.policy.arguments import Decoded, argument_json, coerce_arguments, zero_arguments
from ondac_tui.policy.calldata import decode_call, encode_call
from ondac_tui.policy.function import Function, Input, input_names
from ondac_tui.policy.request import Request
from ondac_tui.policy.values import Address, Type
from ondac_tui.ui.dialogs.fields import identity_field, value_field, value_text
from ondac_tui.ui.dialogs.form import Field, Form


def _argument_field(path: str, kind: Input, value: Decoded, context: Context, chain_id: int | None) -> Field:
    label = path.removeprefix("args.")
    if isinstance(value, Address):
        return identity_field(path, label, context, chain_id, value)
    if isinstance(value, bool):
        return value_field(path, label, Type.BOOL, context, value)
    if isinstance(value, int) and value >= 0:
        text = value_text(value, context)
    else:
        plain = argument_json(value)
        text = plain if isinstance(plain, str) else json.dumps(plain)
    alone = Function("", (replace(kind, name=label),))
    field = Field(
        path, label, text, lambda typed: coerce_arguments(alone, {label: typed})[0], hint=kind.canonical
    )
    return replace(field, blank="" if kind.type == "string" else None, original=value)


def _argument_fields(
    path: str,
    inputs: tuple[Input, ...],
    values: Mapping[str, Decoded],
    context: Context,
    chain_id: int | None,
) -> Iterator[Field]:
    for name, kind in zip(input_names(inputs), inputs, strict=True):
        value = values[name]
        if isinstance(value, dict):
            yield from _argument_fields(f"{path}.{name}", kind.components, value, context, chain_id)
        else:
            yield _argument_field(f"{path}.{name}", kind, value, context, chain_id)


def _gathered(path: str, inputs: tuple[Input, ...], values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _gathered(f"{path}.{name}", kind.components, values)
        if kind.type == "tuple"
        else values[f"{path}.{name}"]
        for name, kind in zip(input_names(inputs), inputs, strict=True)
    }


class RequestForm(Form):
    """Answers with a `Request`. Its fields are `subject`, `args.NAME`, `value` and `request.NAME`."""

    def __init__(
        self,
        context: Context,
        chain_id: int | None,
        key: BindingKey,
        function: Function,
        request: Request | None = None,
        subjects: Sequence[Address] | None = None,
        button: str = "Send",
    ) -> None:
        request = request or sample_request(context, key, function, subjects or ())
        subject = identity_field("subject", "subject", context, chain_id, request.subject)
        if subjects:
            labels = [show_identity(each, address_book(context)) for each in subjects]
            subject = replace(subject, choices=labels, complete=(), hint="")
        arguments = decode_call(function, request.data) or zero_arguments(function)
        fields = [subject, *_argument_fields("args", function.inputs, arguments, context, chain_id)]
        if function.mutability == "payable" or request.value:
            fields.append(value_field("value", "ether sent", Type.UINT, context, request.value))
        binding = context.bindings.get(key)
        declared = context.policies[binding.policy].parameters if binding else {}
        sent = [name for name, parameter in declared.items() if parameter.from_request]
        fields += [
            value_field(
                f"request.{name}",
                f"${name}",
                declared[name].type,
                context,
                request.parameters.get(name),
                True,
            )
            for name in sent
        ]

        def build(values: dict[str, Any]) -> Request:
            data = encode_call(function, _gathered("args", function.inputs, values))
            given = {
                name: values[f"request.{name}"] for name in sent if values[f"request.{name}"] is not None
            }
            target = context.targets[key.target].address
            return Request(values["subject"], target, data, values.get("value", 0), given)

        super().__init__(f"{key.target}.{function.name}", fields, build, button=button)
