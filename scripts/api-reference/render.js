import { publicDeclarations } from './declarations.js';
import { ERROR_CODES } from './error-codes.js';

/** An RDD's groups of methods, in the order of the page. */
const RDD_PARTS = {
  TransformationMethods: 'Transformations',
  PairMethods: 'Pairs',
  JoinMethods: 'Joins and set operations',
  ActionMethods: 'Actions',
  SaveMethods: 'Saving',
  StatisticsMethods: 'Ranking and statistics',
  StorageMethods: 'Storage and description',
};

const INTRODUCTION = `# API reference

\`npm run docs\` makes this page from the doc comments, and \`npm test\` runs its examples. In them, \`sc\` is a \`Context\`,
the package's exports are in scope, and a comment after a statement is its value.

Signatures use a few shorthands: \`Pairs<K, V>\` is an RDD of \`[K, V]\`, \`Partitions\` is a number of partitions or a
[\`Partitioner\`](#partitioner), \`ReducerOf<T>\` is a [\`Reducer<T>\`](#reducer), \`Adder<A, V>\` is \`(accumulator: A, value: V) => A\`,
\`PickNumber<T>\` is a function that picks a number, optional if the values are numbers, and \`Paths\` is a path, folder,
glob or URL, or a list of those.`;

const OPTION_VARIABLES =
  "An option's variable is its name in capitals with underscores, such as `THREADFOLD_TMP_DIR`. See [the command](cli.md) for flags.";

const code = (text) => `\`${text}\``;
const cell = (text) => text.replaceAll('|', '\\|').replace(/\s+/g, ' ');
const table = (titles, rows) =>
  [titles, titles.map(() => '---'), ...rows].map((row) => `| ${row.map(cell).join(' | ')} |`).join('\n');

function entry(level, title, { signatures, text, examples }) {
  return [
    `${'#'.repeat(level)} ${title}`,
    signatures.map(code).join('\\\n'),
    text,
    ...examples.map((example) => `\`\`\`ts\n${example}\n\`\`\``),
  ];
}

/** Members with an example get a heading, and the others a row of a table. */
function withMembers(level, declaration, prefix = declaration.name) {
  const brief = declaration.members.filter(({ examples }) => examples.length === 0);
  const rows = brief.map(({ name, callable, signatures, text }) => [
    callable ? signatures.map(code).join(', ') : code(`${name}: ${signatures[0]}`),
    text,
  ]);
  return [
    ...entry(level, declaration.name, declaration),
    rows.some(([, notes]) => notes) ? table(['Member', 'Notes'], rows) : rows.map(([member]) => member).join(', '),
    ...declaration.members.flatMap((member) =>
      brief.includes(member) ? [] : entry(level + 1, `${prefix}.${member.name}`, member),
    ),
  ];
}

function rddSections(rdd) {
  const unplaced = rdd.members.find(({ owner }) => !RDD_PARTS[owner]);
  if (unplaced) throw new Error(`RDD_PARTS has no section for ${unplaced.owner}.`);
  const parts = Object.entries(RDD_PARTS).map(([part, title]) => [
    title,
    rdd.members.filter(({ owner }) => owner === part),
  ]);
  const link = ({ name }) => `[${name}](#rdd${name.toLowerCase()})`;
  return [
    ...entry(2, 'RDD', rdd),
    table(
      ['Kind', 'Members'],
      parts.map(([title, members]) => [title, members.map(link).join(', ')]),
    ),
    ...parts.flatMap(([title, members]) => [
      `### ${title}`,
      ...members.flatMap((member) => entry(4, `rdd.${member.name}`, member)),
    ]),
  ];
}

/** The text of docs/api.md. */
export function apiReference() {
  const rest = new Set(publicDeclarations().sort((a, b) => a.name.localeCompare(b.name, 'en')));
  const take = (wanted) => [...rest].filter((each) => wanted(each) && rest.delete(each));
  const named = (name) => take((each) => each.name === name)[0];
  const section = (wanted) => take(wanted).flatMap((declaration) => withMembers(3, declaration));
  const from = (path) => (each) => each.file.includes(path);

  const [context, rdd] = [named('Context'), named('RDD')];
  const options = [...withMembers(3, named('ContextOptions')), OPTION_VARIABLES];
  const errors = section(({ name }) => name.endsWith('Error'));
  const sections = {
    'The default context': section(from('/default-context.ts')),
    'Reducers and aggregators': section(
      ({ name, file }) => /reducer|aggregator/i.test(name) && !file.includes('/stream/'),
    ),
    Partitioners: section(({ name }) => name.endsWith('Partitioner')),
    'File options': section(from('/packages/io/')),
    Streams: section(from('/packages/stream/')),
    Kafka: section(from('/packages/kafka/')),
    'Other types': section(() => true),
    Errors: [
      ...errors,
      '### Error codes',
      ...Object.entries(ERROR_CODES).flatMap(([title, codes]) => [
        `#### ${title}`,
        table(
          ['Code', 'Meaning'],
          Object.entries(codes).map(([name, meaning]) => [code(name), meaning]),
        ),
      ]),
    ],
  };
  const filled = Object.entries(sections).filter(([, blocks]) => blocks.length > 0);
  const titles = ['Context', 'RDD', ...filled.map(([title]) => title)];
  const blocks = [
    INTRODUCTION,
    titles.map((title) => `[${title}](#${title.toLowerCase().replaceAll(' ', '-')})`).join(' · '),
    ...withMembers(2, context, 'sc'),
    ...options,
    ...rddSections(rdd),
    ...filled.flatMap(([title, content]) => [`## ${title}`, ...content]),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
