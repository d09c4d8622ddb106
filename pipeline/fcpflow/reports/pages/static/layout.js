"use strict";
// A group's network as an indented tree. Every busbar starts a row of its own, so no names can collide.

function edgesOf(area) {
  const closed = area.branches.flatMap((branch) =>
    branch.nodes.slice(1).map((end) => ({ ...branch, ends: [branch.nodes[0], end] })));
  const open = area.open_points.map((point) => ({ name: point.name, open: true, ends: point.nodes }));
  return [...closed, ...open].filter(({ ends }) => ends[0] !== ends[1]);
}

const isTransformer = (edge) => Boolean(edge.table?.startsWith("trafo"));
const otherEnd = ({ ends }, node) => (ends[0] === node ? ends[1] : ends[0]);

function byNode(area, edges) {
  const at = area.nodes.map(() => []);
  for (const edge of edges) for (const end of edge.ends) at[end].push(edge);
  return at;
}

function hopsFromSource(area, at) {
  const hops = area.nodes.map((node) => (node.source ? 0 : Infinity));
  const queue = [...hops.keys()].filter((node) => hops[node] === 0);
  for (const node of queue) {
    for (const edge of at[node]) {
      const next = otherEnd(edge, node);
      if (edge.open || hops[next] < Infinity) continue;
      hops[next] = hops[node] + 1;
      queue.push(next);
    }
  }
  return hops;
}

// The group's own branches and its critical outage, followed out to the busbars on either side.
function edgesShown(area, group, edges, at, hops) {
  const owns = (node) => area.nodes[node].group === group.name;
  const shown = new Set(edges.filter((edge) =>
    edge.group === group.name || edge.ends.some(owns) || group.outage.includes(edge.name)));
  for (const edge of shown) {
    for (const end of edge.ends) {
      const { busbar, source, bare } = area.nodes[end];
      if (owns(end) || busbar || source || !bare) continue;
      for (const next of at[end]) if (!next.open && hops[otherEnd(next, end)] < hops[end]) shown.add(next);
    }
  }
  return [...shown];
}

// The run of branches from one busbar or tee to the next, through plain joints.
function follow(start, first, at, isJoint) {
  const chain = { edges: [first], end: otherEnd(first, start) };
  while (chain.end !== start && isJoint(chain.end)) {
    const next = at[chain.end].find((edge) => edge !== chain.edges.at(-1));
    chain.edges.push(next);
    chain.end = otherEnd(next, chain.end);
  }
  chain.open = chain.edges.some((edge) => edge.open);
  return chain;
}

// Breadth first, a voltage at a time. A chain that would close a loop, or is open, ends in a pointer to its far busbar.
function growTrees(area, group, at, hops) {
  const isJoint = (index) => {
    const { bare, busbar, source, names } = area.nodes[index];
    if (at[index].length !== 2 || at[index].every(isTransformer)) return false;
    return bare && !busbar && !source && !names.includes(group.element);
  };
  const [placed, used, roots] = [new Map(), new Set(), []];
  const plant = (index, parent) => {
    const node = area.nodes[index];
    const level = Math.min(node.kv, parent?.level ?? Infinity);
    const depth = level === parent?.level ? parent.depth + 1 : 0;
    placed.set(index, { index, node, parent, level, depth, feeds: [], children: [], pointers: [] });
    return placed.get(index);
  };
  const wanted = [...hops.keys()].filter((i) => (at[i].length || area.nodes[i].group === group.name) && !isJoint(i));
  for (const root of wanted.sort((a, b) => hops[a] - hops[b] || a - b)) {
    const isBeyond = area.nodes[root].group !== group.name && at[root].every((edge) => used.has(edge));
    if (placed.has(root) || isBeyond) continue;
    const queue = [plant(root)];
    roots.push(queue[0]);
    while (queue.length) {
      const bar = queue.sort((a, b) => b.level - a.level).shift();
      for (const edge of at[bar.index]) {
        if (used.has(edge)) continue;
        const chain = follow(bar.index, edge, at, isJoint);
        chain.edges.forEach((one) => used.add(one));
        if (!chain.open && !placed.has(chain.end)) {
          bar.children.push(plant(chain.end, bar));
          queue.push(placed.get(chain.end));
        }
        if (!chain.open && placed.get(chain.end).parent === bar) placed.get(chain.end).feeds.push(chain);
        else bar.pointers.push(chain);
      }
    }
  }
  return { roots, bars: [...placed.values()] };
}

function assignRows(bar, row) {
  bar.row = row;
  bar.lastRow = row + Math.max(bar.feeds.length - 1, 0);
  let next = row + 1;
  for (const chain of bar.pointers) bar.lastRow = Math.max(bar.lastRow, (chain.row = next++));
  for (const child of bar.children) {
    bar.lastRow = Math.max(bar.lastRow, next + child.feeds.length - 1);
    next = assignRows(child, next);
  }
  return Math.max(next, bar.lastRow + 1);
}

function layOut(area, group) {
  const edges = edgesOf(area);
  const everywhere = byNode(area, edges);
  const hops = hopsFromSource(area, everywhere);
  const at = byNode(area, edgesShown(area, group, edges, everywhere, hops));
  const { roots, bars } = growTrees(area, group, at, hops);
  const bands = [...new Set(bars.map((bar) => bar.level))].sort((a, b) => b - a).map((kv) => ({ kv }));
  let columns = 0;
  for (const band of bands) {
    const own = bars.filter((bar) => bar.level === band.kv);
    band.column = columns;
    for (const bar of own) Object.assign(bar, { band, column: band.column + bar.depth });
    columns = Math.max(...own.map((bar) => bar.column)) + 1;
  }
  return { bars, bands, columns, rows: roots.reduce((row, root) => assignRows(root, row), 0) };
}
