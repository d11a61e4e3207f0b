/** The style sheet of the report, on which the dashboard builds. */
export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f4f5f7; --card: #fff; --ink: #1b2230; --soft: #5b6576; --line: #dfe3e9; --wash: #eef1f5;
  --pass: #17753a; --fail: #c4281c; --error: #8a35b5; --inconclusive: #8f5d00; --link: #1a5fc8;
  --s0: #2b6fd6; --s1: #cf7600; --s2: #118f7c; --s3: #a34cc4; --s4: #7d8797; --s5: #c2487c;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f1319; --card: #181e27; --ink: #e4e8ef; --soft: #9aa5b6; --line: #2b3442; --wash: #222a36;
    --pass: #55c87f; --fail: #ff7b6e; --error: #d19af0; --inconclusive: #e8b64c; --link: #79aefc;
    --s0: #629ff7; --s1: #eda23f; --s2: #3cc4ae; --s3: #c98be6; --s4: #8f9bad; --s5: #ee82ae;
  }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0; background: var(--page); color: var(--ink); font: 14px/1.5 system-ui, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif; }
main { max-width: 1180px; margin: 0 auto; padding: 20px 16px 40px; }
h1 { font-size: 24px; margin: 0; }
h2 { font-size: 16px; margin: 0 0 10px; }
h3 { font-size: 14px; margin: 24px 0 6px; }
h1, h2, h3, p, li, summary { overflow-wrap: anywhere; }
p, ul { margin: 6px 0; }
ul { padding: 0; list-style: none; }
li { margin: 4px 0; }
a { color: var(--link); text-decoration: none; }
a:hover { text-decoration: underline; }
summary { cursor: pointer; }
.card { background: var(--card); border: 1px solid var(--line); border-radius: 8px; padding: 16px; margin: 0 0 14px; min-width: 0; }
.card > summary h2 { display: inline; }
.card[open] > summary { margin-bottom: 10px; }
.banner { border-left: 6px solid var(--c, var(--line)); }
.row { display: flex; flex-wrap: wrap; gap: 6px 12px; align-items: center; }
.soft, .legend, th, small { color: var(--soft); font-weight: 400; }
.pass { --c: var(--pass); } .fail, .broken, .deadline { --c: var(--fail); } .error { --c: var(--error); } .inconclusive { --c: var(--inconclusive); }
.s0, .own, .measured { --c: var(--s0); } .s1, .fault { --c: var(--s1); } .s2, .higher, .other { --c: var(--s2); }
.s3, .lower { --c: var(--s3); } .s4, .rest, .unidentified, .unknown { --c: var(--s4); } .s5 { --c: var(--s5); } .bound { --c: var(--ink); }
.badge { display: inline-block; padding: 0 8px; border-radius: 10px; font-size: 12px; font-weight: 600; white-space: nowrap;
  color: var(--c, var(--soft)); background: color-mix(in srgb, var(--c, var(--soft)) 13%, transparent); }
h1 .badge { font-size: 16px; vertical-align: 3px; padding: 1px 12px; border-radius: 14px; }
.kind { border: 1px solid var(--soft); border-radius: 4px; padding: 0 6px; font-size: 12px; white-space: nowrap; }
.coverage li { margin: 0; }
.gap { border-left: 3px solid var(--inconclusive); padding-left: 8px; }
.wrong { color: var(--fail); font-weight: 600; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 8px; text-align: left; border-bottom: 1px solid var(--line); white-space: nowrap; }
th { font-size: 12px; }
th:first-child, td:first-child { padding-left: 0; }
td.text { white-space: normal; overflow-wrap: anywhere; min-width: 150px; }
.n { text-align: right; }
table.slim { width: auto; }
td svg { display: block; }
td svg.inline { display: inline; margin-left: 4px; }
.more > summary { color: var(--link); padding: 6px 0; }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(260px, 100%), 1fr)); gap: 14px 20px; margin-top: 14px; }
.beside { display: flex; flex-wrap: wrap; gap: 0 24px; align-items: flex-start; }
.beside > div { flex: 1 1 420px; min-width: 0; }
.beside > figure { flex: 0 1 320px; margin-top: 24px; }
figure { margin: 0; min-width: 0; }
figure > svg { display: block; width: 100%; }
figcaption { font-size: 13px; font-weight: 600; margin-bottom: 4px; overflow-wrap: anywhere; }
.wide { display: block; width: 100%; min-width: 860px; }
.legend { font-size: 12px; display: flex; flex-wrap: wrap; gap: 2px 14px; }
i[class] { display: inline-block; width: 10px; height: 10px; border-radius: 2px; margin-right: 6px; background: var(--c); }
i.bound, i.deadline { width: 3px; }
i.broken, i.unknown { background: none; border: 1px dashed var(--c); }
svg text { fill: var(--soft); font-size: 12px; }
svg .mid { text-anchor: middle; } svg .end { text-anchor: end; }
svg rect, svg circle, svg .area { fill: var(--c); }
svg circle.bad { fill: var(--fail); }
svg .grid { stroke: var(--line); fill: none; }
svg .track { fill: var(--wash); }
.series path, svg .mark, svg .wave { fill: none; stroke: var(--c); stroke-width: 2; stroke-linejoin: round; stroke-linecap: round; }
.series.bound path, .series.deadline path, .limit .mark { stroke-dasharray: 4 4; stroke-width: 1.3; }
.limit text { fill: var(--c); }
.box rect { fill-opacity: .22; stroke: var(--c); }
.box.broken rect, .box.unknown rect { fill-opacity: .1; stroke-dasharray: 4 2; }
.box text { fill: var(--ink); pointer-events: none; }
svg .band { fill-opacity: .22; }
svg .tiny { font-size: 10px; }
@media (max-width: 640px) { main { padding: 10px 8px; } .card { padding: 12px; }
  th { white-space: normal; } th, td { padding: 5px; } td.text { min-width: 120px; } .messages :is(th, td):nth-child(2) { display: none; } }
`;
