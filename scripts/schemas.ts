// Writes the JSON Schemas in schemas/ from the schemas that read the files. Run it after changing a key.
import { mkdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { adapterBenchSchema, serialBenchSchema, simulatedBenchSchema } from '../host/bench/bench-schema.js';
import { campaignSchema } from '../host/campaign/schema.js';
import { PROTOCOLS } from '../host/extensions/registry.js';

type JsonSchema = z.core.JSONSchema.BaseSchema;

function convert(schema: z.core.$ZodType): JsonSchema {
  const json = z.toJSONSchema(schema, {
    target: 'draft-7',
    io: 'input',
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      const { def } = zodSchema._zod;
      // A default is in the reader's units, which are not the file's.
      delete jsonSchema.default;
      // Zod drops the examples of a schema that converts its input. Ours are input.
      const examples = z.globalRegistry.get(zodSchema)?.examples;
      if (Array.isArray(examples)) jsonSchema.examples = examples;
      if (def.type !== 'map') return;
      // `byName` reads a mapping as a Map, and a name with nothing after it as one with no keys.
      const item = convert(def.valueType);
      const mayBeEmpty = z.safeParse(def.valueType, {}).success;
      jsonSchema.type = 'object';
      jsonSchema.additionalProperties = mayBeEmpty ? { anyOf: [item, { type: 'null' }] } : item;
    },
  });
  delete json.$schema;
  return json;
}

/** By file name. */
export function jsonSchemas(): Record<string, object> {
  const $schema = 'http://json-schema.org/draft-07/schema#';
  const yes = { anyOf: [{ const: true }, { type: 'string', pattern: '^([Tt][Rr][Uu][Ee]|[Yy][Ee][Ss]|[Oo][Nn])$' }] };
  return {
    'bench.schema.json': {
      $schema,
      title: 'canrig bench file',
      if: { type: 'object', properties: { simulated: yes }, required: ['simulated'] },
      then: convert(simulatedBenchSchema),
      else: {
        if: { type: 'object', required: ['adapter'] },
        then: convert(adapterBenchSchema),
        else: convert(serialBenchSchema),
      },
    },
    'campaign.schema.json': { $schema, title: 'canrig campaign', ...convert(campaignSchema(PROTOCOLS)) },
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { format, resolveConfig } = await import('prettier');
  const folder = new URL('../schemas/', import.meta.url);
  mkdirSync(folder, { recursive: true });
  for (const [name, schema] of Object.entries(jsonSchemas())) {
    const filepath = fileURLToPath(new URL(name, folder));
    writeFileSync(filepath, await format(JSON.stringify(schema), { ...(await resolveConfig(filepath)), filepath }));
  }
}
