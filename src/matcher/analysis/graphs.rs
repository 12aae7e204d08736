//! The relations as graphs. A node's index and weight are both its subpattern's number.

use petgraph::EdgeType;
use petgraph::algo::tred::{dag_to_toposorted_adjacency_list, dag_transitive_reduction_closure};
use petgraph::dot::{Config, Dot};
use petgraph::graph::{DiGraph, Graph, NodeIndex, UnGraph};
use petgraph::visit::{EdgeRef, IntoEdgeReferences};

use super::Analysis;
use crate::error::{Result, fit_tables};
use crate::forest::SubpatternId;

impl Analysis {
    /// The subsumption graph of section 6, without its loops: an edge from each subpattern to each
    /// that it strictly subsumes.
    ///
    /// # Errors
    ///
    /// [`Limit::Table`](crate::Limit::Table), if the edges would pass the limit.
    pub fn subsumption_graph(&self) -> Result<DiGraph<usize, ()>> {
        self.graph(|p| self.relations.subsumed(p).filter(move |&q| q != p))
    }

    /// Its transitive reduction (Definition 5.3). For a simple forest that is a tree.
    ///
    /// # Errors
    ///
    /// As for [`Analysis::subsumption_graph`].
    pub fn immediate_subsumption_graph(&self) -> Result<DiGraph<usize, ()>> {
        let mut graph = self.subsumption_graph()?;
        let order: Vec<NodeIndex> =
            self.relations.ascending().iter().rev().map(|p| NodeIndex::new(p.index())).collect();
        let (sorted, _) = dag_to_toposorted_adjacency_list::<_, u32>(&graph, &order);
        let (reduction, _) = dag_transitive_reduction_closure(&sorted);
        let mut edges: Vec<_> = reduction
            .edge_references()
            .map(|e| (order[e.source() as usize], order[e.target() as usize]))
            .collect();
        edges.sort_unstable();
        graph.clear_edges();
        graph.extend_with_edges(edges);
        Ok(graph)
    }

    /// The independence graph (Definition 4.4).
    ///
    /// # Errors
    ///
    /// [`Limit::Table`](crate::Limit::Table), if the edges would pass the limit.
    pub fn independence_graph(&self) -> Result<UnGraph<usize, ()>> {
        self.graph(|p| self.relations.independent(p).filter(move |&q| p < q))
    }

    /// One of this analysis's graphs in Graphviz's language, labelled with the subpatterns.
    pub fn dot<D: EdgeType>(&self, graph: &Graph<usize, (), D>) -> String {
        let labelled =
            graph.map(|_, &number| self.forest.excerpt(SubpatternId::new(number)), |_, ()| "");
        Dot::with_config(&labelled, &[Config::EdgeNoLabel]).to_string()
    }

    fn graph<D: EdgeType, N: Iterator<Item = SubpatternId>>(
        &self,
        neighbours: impl Fn(SubpatternId) -> N,
    ) -> Result<Graph<usize, (), D>> {
        let edges: usize = self.forest.ids().map(|p| neighbours(p).count()).sum();
        fit_tables(edges.checked_mul(size_of::<petgraph::graph::Edge<()>>()), self.max_bytes)?;
        let mut graph = Graph::with_capacity(self.forest.len(), edges);
        self.forest.ids().for_each(|p| _ = graph.add_node(p.index()));
        for p in self.forest.ids() {
            graph.extend_with_edges(neighbours(p).map(|q| (p.index() as u32, q.index() as u32)));
        }
        Ok(graph)
    }
}
