"""A request whose every part was typed as text, as on a command line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ondac_tui.model.context import Context
from ondac_tui.model.identity import address_book
from ondac_tui.model.problems import unknown
from ondac_tui.model.requests import binding_for, parse_request
from ondac_tui.model.typed_values import read_text
from ondac_tui.policy.request import Request
from ondac_tui.policy.values import Type, Value


def request_from_texts(parts: Mapping[str, Any], context: Context, chain_id: int | None) -> Request:
    request = parse_request({key: part for key, part in parts.items() if key != "request"}, context, chain_id)
    binding = binding_for(context, request)
    if binding is None:
        return request
    declared = {
        name: each.type
        for name, each in context.policies[binding.policy].parameters.items()
        if each.from_request
    }
    parameters: dict[str, Value] = {}
    for name, text in parts.get("request", {}).items():
        if name not in declared:
            raise unknown("request parameter", name, declared)
        # A request's string is taken as it comes, where an attribute's would be cleaned.
        is_string = declared[name] is Type.STRING
        parameters[name] = (
            text if is_string else read_text(text, declared[name], chain_id, address_book(context))
        )
    return replace(request, parameters=parameters)
