// The service's OpenAPI document is written for generators of clients. The forms want each field whole.

/** The document, with each model's fields holding their own `default` and `enum`. */
export function withWholeFields(openapi) {
  const models = openapi.components.schemas;
  function fillIn(schema) {
    const named = models[schema.$ref?.split("/").pop()];
    if (named?.enum) Object.assign(schema, named);
    if ("x-default" in schema) schema.default = schema["x-default"];
    schema.anyOf?.forEach(fillIn);
    if (schema.items) fillIn(schema.items);
  }
  for (const model of Object.values(models)) Object.values(model.properties ?? {}).forEach(fillIn);
  return openapi;
}
